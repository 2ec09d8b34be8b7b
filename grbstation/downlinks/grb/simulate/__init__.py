"""The GRB transmitter above the physical layer: scenes to products, payloads, packets, CADUs and BBFRAMEs."""
