// The UARTs, and a receiver that sends a file to the first.

// rp2040js keeps the transmit interrupt raised, which hangs machine.UART(): raise it after a write only.
function mendInterrupts(chip) {
  for (const uart of chip.uart) {
    uart.checkInterrupts = () => chip.setInterrupt(uart.irq, Boolean(uart.interruptStatus & uart.interruptMask));
    uart.onByte = () => {
      uart.interruptStatus |= 32;
      uart.checkInterrupts();
    };
  }
}

// Without pause, at the port's own rate, from when the board opens it.
function send(chip, clock, data) {
  const uart = chip.uart[0];
  let sent = 0, lost = 0, started = false;
  const alarm = clock.createAlarm(() => {
    if (uart.rxFIFO.full) lost++;
    else uart.feedByte(data[sent]);
    if (++sent < data.length) alarm.schedule(1e10 / uart.baudRate);
  });
  uart.onBaudRateChange = () => {
    if (!started) alarm.schedule(2e6);
    started = true;
  };
  process.on("exit", () => console.error(`uart: ${sent} bytes sent, ${lost} lost in the hardware FIFO`));
}

// A u-blox that sends each [seconds, hex] at its time, acknowledges CFG-VALSET, and is in backup from RXM-PMREQ to the next byte.
function receiver(chip, clock, epochs) {
  const uart = chip.uart[0], raiseInterrupt = uart.onByte, queue = [];
  let heard = [], asleep = false;
  const alarm = clock.createAlarm(() => {
    if (!uart.rxFIFO.full) uart.feedByte(queue[0]);
    queue.shift();
    if (queue.length) alarm.schedule(1e10 / uart.baudRate);
  });
  const put = (hex) => {
    if (asleep || !uart.enabled) return;
    if (!queue.length) alarm.schedule(1e6);
    queue.push(...Buffer.from(hex, "hex"));
  };
  for (const [seconds, hex] of epochs) clock.createAlarm(() => put(hex)).schedule(seconds * 1e9);
  uart.onByte = (byte) => {
    raiseInterrupt();
    heard.push(byte);
    if (heard.length !== 8 + heard[4] + 256 * heard[5]) return;
    const frame = Buffer.from(heard).toString("hex");
    console.log(`receiver: ${(clock.nanos / 1e9).toFixed(1)} ${frame}`);
    if (frame.startsWith("b562068a")) put("b56205010200068a98c1");
    asleep = frame.startsWith("b5620241");
    heard = [];
  };
}

module.exports = { mendInterrupts, receiver, send };
