# GLM flash as it was sent until late 2018, without frame times.
version: 1
record: glm_flash
bytes: 20
fields:
  - {name: flash_id, type: ushort}
  - {name: flash_time_offset_of_first_event, type: ushort}
  - {name: flash_time_offset_of_last_event, type: ushort}
  - {name: flash_lat, type: float}
  - {name: flash_lon, type: float}
  - {name: flash_area, type: ushort}
  - {name: flash_energy, type: ushort}
  - {name: flash_quality_flag, type: ushort}
