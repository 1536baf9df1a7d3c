// The page's link to the device: events in, actions out.

// The server speaks at least every two seconds. Wi-Fi that drops says nothing at all.
const SILENCE_MS = 5000;
const RETRY_MS = 1000;
const ACTION_MS = 30000;

// The token is in a cookie by now. Keep it out of the address bar and of screenshots.
if (location.search) history.replaceState(null, "", location.pathname);

/** Call handlers[topic](state) for each event, and onConnected(bool) when the link changes. */
export function listen(handlers, onConnected = () => {}) {
  let source, timer, connected;
  const mark = (now) => {
    if (now !== connected) onConnected((connected = now));
  };
  const after = (ms, action) => {
    clearTimeout(timer);
    timer = setTimeout(action, ms);
  };
  const lose = () => {
    source.close();
    mark(false);
    after(RETRY_MS, connect);
  };
  const connect = () => {
    source = new EventSource("/events");
    source.onerror = lose;
    after(SILENCE_MS, lose);
    for (const topic of new Set(["heartbeat", "status", ...Object.keys(handlers)])) {
      source.addEventListener(topic, (event) => {
        after(SILENCE_MS, lose);
        mark(true);
        handlers[topic]?.(JSON.parse(event.data));
      });
    }
  };
  connect();
}

let lastAction = Promise.resolve();

/** Ask the device to do something. Throws an Error whose message is fit to show. */
export function act(name, body = {}) {
  // One at a time: requests sent together may arrive in any order.
  const send = () => post(name, body);
  return (lastAction = lastAction.then(send, send));
}

async function post(name, body) {
  const response = await fetch(`/actions/${name}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(ACTION_MS),
  }).catch(() => {
    throw new Error("The device does not answer.");
  });
  if (!response.ok) throw new Error(await response.text());
}
