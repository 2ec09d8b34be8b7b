# GLM group: table 7.2.1.6.1.2 of the GRB users' guide, with names as the metadata spells them.
# The guide's 28 bytes a group is wrong: its own fields make 24, as on air.
version: 1
record: glm_group
bytes: 24
fields:
  - {name: group_id, type: uint}
  - {name: group_time_offset, type: ushort}
  - {name: group_frame_time_offset, type: ushort}
  - {name: group_lat, type: float}
  - {name: group_lon, type: float}
  - {name: group_area, type: ushort}
  - {name: group_energy, type: ushort}
  - {name: group_parent_flash_id, type: ushort}
  - {name: group_quality_flag, type: ushort}
