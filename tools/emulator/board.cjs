// The emulated board behind pico_emulator.py, which passes the job as one JSON argument.
const fs = require("fs");
const { Simulator, USBCDC, ConsoleLogger, LogLevel } = require("rp2040js");
const flash = require("./flash.cjs");
const uart = require("./uart.cjs");
const terminal = require("./console.cjs");

const NANOS_PER_CYCLE = 8;
const job = JSON.parse(process.argv[2]);
const { rp2040: chip, clock } = new Simulator();
const { core } = chip;
const usb = new USBCDC(chip.usbCtrl);
const typed = [];
let connected = false, waited = 0;

chip.logger = new ConsoleLogger(LogLevel.Error, false);
chip.loadBootrom(new Uint32Array(new Uint8Array(fs.readFileSync(`${job.scratch}/rom`)).buffer));
chip.flash.set(fs.readFileSync(`${job.scratch}/flash`));
usb.onDeviceConnected = () => (connected = true);
const { erase, program, standIn } = flash.romRoutines(chip);
flash.dropStores(chip);
uart.mendInterrupts(chip);

function run() {
  for (let slice = 0; slice < 200; slice++) {
    while (connected && typed.length && !usb.txFIFO.full) usb.sendSerialByte(typed.shift());
    for (let step = 0; step < 2000; step++) {
      const address = core.registers[15];
      if (core.waiting) {
        clock.tick(Math.min(clock.nanosToNextAlarm || 1e3, 1e5));
        step += 100;
      } else if (address === erase || address === program) standIn(address);
      else {
        waited = 0;
        const cycles = core.executeInstruction();
        clock.tick((cycles + waited) * NANOS_PER_CYCLE);
      }
    }
  }
  setImmediate(run);
}

// The emulator cannot restart, so a reset by the watchdog or by machine.reset() ends the run.
if (!job.listen) {
  chip.peripherals[0x40058].onWatchdogTrigger = () => {
    console.error(`reset after ${(clock.nanos / 1e9).toFixed(1)} emulated seconds`);
    process.exit(3);
  };
}
if (job.card) require("./card.cjs")(chip, clock, job.card, job.faults);
if (job.net) require("./radio.cjs")(chip, job.net);
if (job.uart) uart.send(chip, clock, fs.readFileSync(job.uart));
if (job.epochs) uart.receiver(chip, clock, JSON.parse(fs.readFileSync(job.epochs)));
if (job.flash_wait) flash.modelCache(chip, () => (waited += job.flash_wait));
if (job.interrupt) clock.createAlarm(() => typed.push(3)).schedule(job.interrupt * 1e9);
if (job.listen) terminal.listen(usb, typed, job.listen, job.seconds);
else if (job.code) terminal.execute(usb, typed, clock, job.code, job.seconds);
else terminal.watch(usb, clock, job.seconds);
core.PC = 0x10000000;
run();
