"""Int8 inference: a .tflite loader and vector kernels that equal LiteRT's reference kernels."""
