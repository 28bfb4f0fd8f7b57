// Two registers at an unused address, for radio.py: the first opens, closes and counts; the second carries bytes.
const net = require("net");

module.exports = (chip, port) => {
  let link = null, received = [], ended = false;
  function write(register, value) {
    if (register) return link?.write(Buffer.of(value));
    link?.removeAllListeners("data").removeAllListeners("close").destroy();
    [link, received, ended] = [null, [], false];
    if (!value) return;
    link = net.connect(port, "127.0.0.1").on("error", () => {});
    link.on("data", (bytes) => received.push(...bytes)).on("close", () => (ended = true));
  }
  const read = (register) => (register ? received.shift() : received.length || (ended ? 1 << 24 : 0));
  chip.peripherals[0x40070] = { readUint32: read, writeUint32: write, writeUint32Atomic: write };
};
