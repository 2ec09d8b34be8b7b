# Table 7.3.1.5.2 of the GRB users' guide.
include: [common]
dimensions:
  NAXIS1: 1280
  NAXIS2: 1280
  detector_plate_scale_units_str_len: 6
  orientation_str_len: 4
  coord_ref_sys_str_len: 25
  coded_coord_ref_sys_str_len: 8
  time_sys_str_len: 3
  object_str_len: 3
  science_objective_str_len: 38
  wavelength_unit_str_len: 8
  filter_mnemonic_str_len: 14
attributes:
  title: "SUVI L1b Solar Imagery: EUV"
  instrument_type: "GOES-R Series Solar Ultraviolet Imager"
  cdm_data_type: "Image"
  iso_series_metadata_id: "f5816f57-fd6d-11e3-a3ac-0800200c9a66"
  spatial_resolution: 2.5 arcsec
variables:
  IMSENUMB: [uint, {_FillValue: 4294967295, units: "1"}]
  CRPIX1 CRPIX2 PC1_1 PC1_2 PC2_1 PC2_2: [float, {_FillValue: -999.0, units: "1"}]
  CDELT1 CDELT2: [float, {_FillValue: -999.0, units: arcsec, values: 2.5}]
  DIAM_SUN CCD_BIAS RSUN: [float, {_FillValue: -999.0, units: count}]
  CUNIT1 CUNIT2: [char detector_plate_scale_units_str_len, {values: "arcsec"}]
  ORIENT: [char orientation_str_len, {values: "SESW"}]
  CROTA SOLAR_B0 HGLT_OBS HGLN_OBS: [float, {_FillValue: -999.0, units: degree}]
  CSYER1 CSYER2: [float, {_FillValue: -999.0, units: arcsec}]
  WCSNAME: [char coord_ref_sys_str_len, {values: "Helioprojective-cartesian"}]
  CTYPE1: [char coded_coord_ref_sys_str_len, {values: "HPLN-TAN"}]
  CTYPE2: [char coded_coord_ref_sys_str_len, {values: "HPLT-TAN"}]
  CRVAL1 CRVAL2: [float, {_FillValue: -999.0, units: degree, values: 0.0}]
  LONPOLE: [float, {_FillValue: -999.0, units: degree, values: 180.0}]
  TIMESYS: [char time_sys_str_len, {values: "UTC"}]
  ? DATE-OBS DATE-END DATE-BKE DATE-DFM DATE-DF0 DATE-DF1 DATE-DF2 DATE-DF3 DATE-DF4 DATE-DF5 DATE-DF6 DATE-DF7
    DATE-DF8 DATE-DF9
  : [double, {_FillValue: -999.0, units: J2000}]
  CMD_EXP EXPTIME: [float, {_FillValue: -999.0, units: s}]
  OBSGEO-X OBSGEO-Y OBSGEO-Z: [float, {_FillValue: -99999999.0, units: m}]
  DSUN_OBS: [double, {_FillValue: -999.0, units: m}]
  OBJECT: [char object_str_len, {values: "SUN"}]
  SCI_OBJ: [char science_objective_str_len, {}]
  # The 304 that is sent lies outside this range.
  WAVELNTH: [float, {_FillValue: -999.0, valid_range: [93.9, 303.8], units: angstrom}]
  CONTAMIN: [float, {_FillValue: -999.0, units: angstrom}]
  WAVEUNIT: [char wavelength_unit_str_len, {values: "Angstrom"}]
  RAD: [short NAXIS2 NAXIS1, {_FillValue: -32768, sensor_bit_depth: [byte, 14], units: W m-2 sr-1}]
  DQF: [ubyte NAXIS2 NAXIS1, {_FillValue: 255, valid_range: [0, 4], units: "1", flag_values: [0, 1, 2, 3, 4],
    FITS_flag_values: "0 1 2 3 4"}]
  GOOD_PIX FIX_PIX SAT_PIX MISS_PIX NDFRAMES: [int, {_FillValue: -1, units: count}]
  IMGTII: [float, {_FillValue: -999.0, units: W m-2}]
  IMGTIR IMG_MIN IMG_MAX IMG_MEAN IMG_SDEV DER_SNR SAT_THR: [float, {_FillValue: -999.0, units: W m-2 sr-1}]
  EFF_AREA: [float, {_FillValue: -999.0, units: m2}]
  APSELPOS FILTPOS1 FILTPOS2: [int, {_FillValue: -1, units: "1"}]
  FILTER1 FILTER2: [char filter_mnemonic_str_len, {}]
  YAW_FLIP CCD_READ ECLIPSE CONT_FLG: [ubyte, {_FillValue: 255, units: "1"}]
  CCD_TMP1 CCD_TMP2: [float, {_FillValue: -999.0, units: degrees_C}]
  SOLCURR1 SOLCURR2 SOLCURR3 SOLCURR4: [ushort, {_FillValue: 65535, units: count, values: 65535}]
  INSTRESP: [float, {_FillValue: -999.0, units: count photon-1 cm-2}]
  PHOT_ENG: [float, {_FillValue: -999.0, units: J}]
  HEEX_OBS: [float, {_FillValue: -999.0, units: m}]
  HEEY_OBS HEEZ_OBS: [float, {_FillValue: -1.0e+31, units: m}]
  PCTL0ERR: [float, {_FillValue: -999.0, units: percent}]
