# GLM flash: table 7.2.1.6.1.1 of the GRB users' guide, with names as the metadata spells them.
version: 1
record: glm_flash
bytes: 24
fields:
  - {name: flash_id, type: ushort}
  - {name: flash_time_offset_of_first_event, type: ushort}
  - {name: flash_time_offset_of_last_event, type: ushort}
  - {name: flash_frame_time_offset_of_first_event, type: ushort}
  - {name: flash_frame_time_offset_of_last_event, type: ushort}
  - {name: flash_lat, type: float}
  - {name: flash_lon, type: float}
  - {name: flash_area, type: ushort}
  - {name: flash_energy, type: ushort}
  - {name: flash_quality_flag, type: ushort}
