// A limbload sensor node: an LSM6DSOX on I2C, and force-sensing resistors on analogue pins.
// docs/firmware.md has the parts and the wiring. This has not run on a board.

#include <Wire.h>

extern "C" {
#include "node.h"
}

const packet_site SITE = SITE_UNSET;
const lsm6dsox_rate RATE = LSM6DSOX_104_HZ;
const uint8_t CELL_PINS[] = {A0, A1, A2, A3};
const uint8_t CELL_COUNT = sizeof CELL_PINS;  // 0 without an insole: open pins read noise
const uint8_t ADC_BITS = 10;                  // 12 on an ESP32

static bool readRegisters(uint8_t address, uint8_t first, uint8_t *bytes, uint8_t count) {
  Wire.beginTransmission(address);
  Wire.write(first);
  if (Wire.endTransmission(false) != 0 || Wire.requestFrom(address, count) != count) {
    return false;
  }
  for (uint8_t i = 0; i < count; i++) {
    bytes[i] = Wire.read();
  }
  return true;
}

static bool writeRegister(uint8_t address, uint8_t chipRegister, uint8_t value) {
  Wire.beginTransmission(address);
  Wire.write(chipRegister);
  Wire.write(value);
  return Wire.endTransmission() == 0;
}

static uint32_t readMicros() { return micros(); }

static uint16_t readCell(uint8_t cell) {
  return (uint16_t)analogRead(CELL_PINS[cell]) << (16 - ADC_BITS);
}

static void sendBytes(const uint8_t *bytes, uint8_t count) { Serial.write(bytes, count); }

static const node_board BOARD = {{readRegisters, writeRegister}, readMicros, readCell, sendBytes};
static node sensorNode;

void setup() {
  Serial.begin(115200);
  Wire.begin();
  Wire.setClock(400000);
#ifdef ARDUINO_ARCH_AVR
  Wire.setWireTimeout(5000, true);  // or a loose wire hangs the bus for good
#endif
  node_start(&sensorNode, &BOARD, {SITE, RATE, CELL_COUNT});
}

void loop() { node_poll(&sensorNode); }
