// The flash, where rp2040js differs from a board: it is written only by the boot ROM, and read through a cache.
const inFlash = (address) => address >>> 24 === 0x10;

// The addresses of the ROM's routines that erase and program, and a stand-in for them.
function romRoutines(chip) {
  const rom = {};
  for (let entry = chip.readUint16(0x14); chip.readUint16(entry); entry += 4) {
    rom[String.fromCharCode(chip.readUint8(entry), chip.readUint8(entry + 1))] = chip.readUint16(entry + 2) & ~1;
  }
  function standIn(routine) {
    const [address, second, count] = chip.core.registers;
    if (routine === rom.RE) chip.flash.fill(255, address, address + second);
    else for (let i = 0; i < count; i++) chip.flash[address + i] &= chip.readUint8(second + i);
    chip.core.PC = chip.core.LR & ~1;
  }
  return { erase: rom.RE, program: rom.RP, standIn };
}

function dropStores(chip) {
  let stores = 0;
  for (const name of ["writeUint8", "writeUint16", "writeUint32"]) {
    const write = chip[name].bind(chip);
    chip[name] = (address, value) => (inFlash(address) ? stores++ : write(address, value));
  }
  process.on("exit", () => stores && console.error(`${stores} stores into flash were dropped`));
}

// 16 kB, two ways, lines of 8 bytes.
function modelCache(chip, onMiss) {
  const lines = new Int32Array(2048).fill(-1);
  for (const name of ["readUint8", "readUint16", "readUint32"]) {
    const read = chip[name].bind(chip);
    chip[name] = (address) => {
      const line = address >>> 3, set = 2 * (line & 1023);
      if (inFlash(address) && lines[set] !== line) {
        if (lines[set + 1] !== line) onMiss();
        lines[set + 1] = lines[set];
        lines[set] = line;
      }
      return read(address);
    };
  }
}

module.exports = { romRoutines, dropStores, modelCache };
