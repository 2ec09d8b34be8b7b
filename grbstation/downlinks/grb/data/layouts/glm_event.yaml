# GLM event: table 7.2.1.6.1.3 of the GRB users' guide, with names as the metadata spells them.
version: 1
record: glm_event
bytes: 16
fields:
  - {name: event_id, type: uint}
  - {name: event_time_offset, type: ushort}
  - {name: event_lat, type: ushort}
  - {name: event_lon, type: ushort}
  - {name: event_energy, type: ushort}
  - {name: event_parent_group_id, type: uint}
