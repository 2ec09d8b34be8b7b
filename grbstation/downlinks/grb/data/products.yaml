# The products of the broadcast and their APIDs: appendix A of the GRB users' guide.
# docs/products.md says how to change an entry without a new release.
version: 1

# scale: pixels along one 2 km pixel. fill: the count of a missing pixel, until the metadata gives it.
abi_bands:
  1: {scale: 2, fill: 1023}
  2: {scale: 4, fill: 4095}
  3: {scale: 2, fill: 1023}
  4: {scale: 1, fill: 2047}
  5: {scale: 2, fill: 1023}
  6: {scale: 1, fill: 1023}
  7: {scale: 1, fill: 16383}
  8: {scale: 1, fill: 4095}
  9: {scale: 1, fill: 2047}
  10: {scale: 1, fill: 4095}
  11: {scale: 1, fill: 4095}
  12: {scale: 1, fill: 2047}
  13: {scale: 1, fill: 4095}
  14: {scale: 1, fill: 4095}
  15: {scale: 1, fill: 4095}
  16: {scale: 1, fill: 1023}

products:
  # An ABI entry stands for all bands. It gives band 1's APIDs, and the size of a 2 km band.
  # Block-level metadata APIDs go up by blocks_step from band to band, and the others by 1.
  ABI-L1b-RadF-M6: {kind: abi, rows: 5424, columns: 5424, metadata: 0x080, data: 0x090, blocks: 0x6C0, blocks_step: 4}
  ABI-L1b-RadC-M6: {kind: abi, rows: 1500, columns: 2500, metadata: 0x0A0, data: 0x0B0, blocks: 0x6C1, blocks_step: 4}
  ABI-L1b-RadM1-M6: {kind: abi, rows: 500, columns: 500, metadata: 0x0C0, data: 0x0D0, blocks: 0x6C2, blocks_step: 4}
  ABI-L1b-RadM2-M6: {kind: abi, rows: 500, columns: 500, metadata: 0x0E0, data: 0x0F0, blocks: 0x6C3, blocks_step: 4}
  ABI-L1b-RadF-M3: {kind: abi, rows: 5424, columns: 5424, metadata: 0x100, data: 0x110, blocks: 0x701, blocks_step: 5}
  ABI-L1b-RadC-M3: {kind: abi, rows: 1500, columns: 2500, metadata: 0x120, data: 0x130, blocks: 0x702, blocks_step: 5}
  ABI-L1b-RadM1-M3: {kind: abi, rows: 500, columns: 500, metadata: 0x140, data: 0x150, blocks: 0x703, blocks_step: 5}
  ABI-L1b-RadM2-M3: {kind: abi, rows: 500, columns: 500, metadata: 0x160, data: 0x170, blocks: 0x704, blocks_step: 5}
  ABI-L1b-RadF-M4: {kind: abi, rows: 5424, columns: 5424, metadata: 0x180, data: 0x190, blocks: 0x700, blocks_step: 5}
  # Only its metadata is sent: the pixels are cut from the full disk of the same mode.
  ABI-L1b-RadC-M4: {kind: abi_cut, rows: 1500, columns: 2500, metadata: 0x1A0}

  GLM-L2-LCFA: {kind: lightning, metadata: 0x300, events: 0x301, flashes: 0x302, groups: 0x303}

  # record: the name in a file under layouts/. reports: how many a file holds; several come one a second.
  EXIS-L1b-SFEU: {kind: reports, metadata: 0x380, data: 0x381, record: sfeu, reports: 1}
  EXIS-L1b-SFXR: {kind: reports, metadata: 0x382, data: 0x383, record: sfxr, reports: 30}
  SEIS-L1b-EHIS: {kind: reports, metadata: 0x400, data: 0x401, record: ehis, reports: 1}
  SEIS-L1b-MPSL: {kind: reports, metadata: 0x410, data: 0x411, record: mpsl, reports: 30}
  SEIS-L1b-MPSH: {kind: reports, metadata: 0x420, data: 0x421, record: mpsh, reports: 30}
  SEIS-L1b-SGPS: {kind: reports, metadata: 0x430, data: 0x431, record: sgps, reports: 60}
  MAG-L1b-GEOF: {kind: reports, metadata: 0x500, data: 0x501, record: geof, reports: 60}

  # Named as NOAA's files are; the guide says Fe094, Fe132 and He304.
  SUVI-L1b-Fe093: {kind: suvi, rows: 1280, columns: 1280, metadata: 0x480, data: 0x486}
  SUVI-L1b-Fe131: {kind: suvi, rows: 1280, columns: 1280, metadata: 0x481, data: 0x487}
  SUVI-L1b-Fe171: {kind: suvi, rows: 1280, columns: 1280, metadata: 0x482, data: 0x488}
  SUVI-L1b-Fe195: {kind: suvi, rows: 1280, columns: 1280, metadata: 0x483, data: 0x489}
  SUVI-L1b-Fe284: {kind: suvi, rows: 1280, columns: 1280, metadata: 0x484, data: 0x48A}
  SUVI-L1b-He303: {kind: suvi, rows: 1280, columns: 1280, metadata: 0x485, data: 0x48B}

  GRB-INFO: {kind: info, data: 0x580}
