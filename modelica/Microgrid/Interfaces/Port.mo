within Microgrid.Interfaces;
connector Port "Balanced three-phase terminal in the common frame; power-invariant, and q leads d"
  Units.Voltage v[2] "Voltage {d, q}; its length is the line-to-line rms value";
  flow Units.Current i[2] "Current {d, q} into the component; its length is sqrt(3) times the rms value";
end Port;
