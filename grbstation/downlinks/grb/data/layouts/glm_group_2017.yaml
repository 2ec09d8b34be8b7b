# GLM group as it was sent until late 2018, without frame times.
version: 1
record: glm_group
bytes: 22
fields:
  - {name: group_id, type: uint}
  - {name: group_time_offset, type: ushort}
  - {name: group_lat, type: float}
  - {name: group_lon, type: float}
  - {name: group_area, type: ushort}
  - {name: group_energy, type: ushort}
  - {name: group_parent_flash_id, type: ushort}
  - {name: group_quality_flag, type: ushort}
