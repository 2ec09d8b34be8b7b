# ABI block-level metadata: table 7.1.3.6.2.3 of the GRB users' guide.
version: 1
record: abi_block
bytes: 239
fields:
  - {name: theBandID, type: ubyte}
  - {name: theBlockID, type: ubyte}
  - {name: theEarthToSunX_ECF, type: double}
  - {name: theEarthToSunY_ECF, type: double}
  - {name: theEarthToSunZ_ECF, type: double}
  - {name: theEndTime, type: double}
  - {name: theFloatToShortOffset, type: double}
  - {name: theFloatToShortScale, type: double}
  - {name: theImageBoundaryEastFG, type: double}
  - {name: theImageBoundaryEastPix, type: int}
  - {name: theImageBoundaryNorthFG, type: double}
  - {name: theImageBoundaryNorthPix, type: int}
  - {name: theImageBoundarySouthFG, type: double}
  - {name: theImageBoundarySouthPix, type: int}
  - {name: theImageBoundaryWestFG, type: double}
  - {name: theImageBoundaryWestPix, type: int}
  - {name: theImageCenterEWFG, type: double}
  - {name: theImageCenterNSFG, type: double}
  - {name: theInstrumentSerialNumber, type: ubyte}
  - {name: theMaximumValidPixelRadiance, type: double}
  - {name: theMinimumValidPixelRadiance, type: double}
  - {name: theNominalLongitude, type: double}
  - {name: theTotalNumberOfPixels, type: int}
  - {name: theNumberOfGoodPixels, type: int}
  - {name: theNumberOfConditionalUsePixels, type: int}
  - {name: theNumberOfMissingPixels, type: int}
  - {name: theNumberOfOffEarthPixels, type: int}
  - {name: theNumberOfSaturatedSamplesHard, type: int}
  - {name: theNumberOfSaturatedSamplesSoft, type: int}
  - {name: theNumberOfUndersaturatedSamplesHard, type: int}
  - {name: theNumberOfUndersaturatedSamplesSoft, type: int}
  - {name: theRealSpaceCraftX_ECF, type: double}
  - {name: theRealSpaceCraftY_ECF, type: double}
  - {name: theRealSpaceCraftZ_ECF, type: double}
  - {name: theSceneID, type: ubyte}
  - {name: theStartTime, type: double}
  - {name: theSumOfSquaredValidPixelRadiances, type: double}
  - {name: theSumOfValidPixelRadiance, type: double}
  - {name: theTimelineID, type: ushort}
  - {name: theYawFlipFlag, type: ubyte}
  - {name: theMaximumFocalPlaneTemperature, type: double}
  - {name: theNumberOfPixelsWithTDQF_Contributors, type: uint}
