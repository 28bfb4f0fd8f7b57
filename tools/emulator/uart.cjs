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

module.exports = { mendInterrupts, send };
