within Microgrid;
model System "What all components share: nominal values, and the speed of the common frame"
  parameter Units.Frequency frequency(min = 1, max = 1e4) = 50 "Nominal frequency";
  parameter Units.Voltage voltage(min = 1e-3) = Constants.designVoltage "Nominal voltage, line-to-line rms";
  final parameter Units.AngularVelocity omegaNominal = 2*Constants.pi*frequency "Nominal speed";
  input Units.AngularVelocity omega(start = omegaNominal) = omegaNominal "Speed of the common frame: bind it to a source's w"
    annotation(Dialog);
  annotation(defaultComponentName = "system", defaultComponentPrefixes = "inner");
end System;
