// Three ways to use the board's USB console. What they push onto `typed` is sent to it.
const fs = require("fs");
const net = require("net");

function listen(usb, typed, port, seconds) {
  let client;
  usb.onSerialData = (bytes) => client?.write(Buffer.from(bytes));
  net.createServer((socket) => {
    client = socket.setNoDelay().on("data", (bytes) => typed.push(...bytes)).on("error", () => {});
  }).listen(port, "127.0.0.1");
  setTimeout(() => process.exit(0), seconds * 1000);
}

// The raw REPL answers: its prompt, "OK", standard output, 0x04, a traceback if any, 0x04.
function execute(usb, typed, clock, code, seconds) {
  const stages = ["CTRL-B to exit\r\n>", "OK"];
  let seen = "", stream = 1, failed = false;
  typed.push(...Buffer.from("\r\x03\x01"));
  usb.onSerialData = (bytes) => {
    for (const byte of bytes) {
      if (stages.length) {
        seen += String.fromCharCode(byte);
        if (seen.endsWith(stages[0]) && stages.shift() !== "OK") typed.push(...Buffer.from(`${code}\x04`));
      } else if (byte === 4) {
        if (++stream > 2) process.exit(failed ? 1 : 0);
      } else if (byte !== 13) {
        failed ||= stream === 2;
        fs.writeSync(stream, Buffer.of(byte));
      }
    }
  };
  clock.createAlarm(() => {
    console.error(`stopped after ${seconds} emulated seconds`);
    process.exit(2);
  }).schedule(seconds * 1e9);
}

function watch(usb, clock, seconds) {
  usb.onSerialData = (bytes) => fs.writeSync(1, Buffer.from(bytes).filter((byte) => byte !== 13));
  clock.createAlarm(() => process.exit(0)).schedule(seconds * 1e9);
}

module.exports = { listen, execute, watch };
