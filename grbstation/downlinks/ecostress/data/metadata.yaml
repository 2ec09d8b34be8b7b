# /StandardMetadata (JPL D-94650, table 3-1), as scalar datasets. What differs from file to file is added to these.
version: 1

text:
  AutomaticQualityFlag: PASS
  CampaignShortName: Primary
  CollectionLabel: ""
  DataFormatType: NCSAHDF5
  DayNightFlag: NA
  InputPointer: ""
  InstrumentShortName: ECOSTRESS
  LongName: ECOSTRESS
  PlatformLongName: ISS
  PlatformShortName: ISS
  PlatformType: Spacecraft
  ProcessingLevelDescription: Level 0
  ProducerAgency: ""  # JPL and Caltech in JPL's own files
  ProducerInstitution: ""
  ProductionLocation: grbstation
  RegionID: ""
  SISName: Level 0 Product Specification Document (JPL D-94650)
  SISVersion: ""
  SceneID: NA

numbers:
  EastBoundingCoordinate: [f8, 0]
  NorthBoundingCoordinate: [f8, 0]
  SouthBoundingCoordinate: [f8, 0]
  WestBoundingCoordinate: [f8, 0]
  ImageLines: [i4, 0]
  ImagePixels: [i4, 0]
  ImageLineSpacing: [f4, 68.754]
  ImagePixelSpacing: [f4, 65.536]
