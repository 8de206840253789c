within Microgrid.Interfaces;
partial model Rated "A part of an inverter, whose defaults keep their per-unit values at any rating"
  outer System system;
  parameter Units.ApparentPower rating(min = 1e-3) = Constants.designRating "Rated power, three-phase";
  parameter Units.Voltage voltage(min = 1e-3) = system.voltage "Rated voltage, line-to-line rms";
protected
  final parameter Units.Current current = rating/voltage "Length of the rated current {d, q}";
  final parameter Units.PerUnit powerScale = rating/Constants.designRating;
  final parameter Units.PerUnit voltageScale = voltage/Constants.designVoltage;
  final parameter Units.PerUnit impedanceScale = voltageScale^2/powerScale;
  final parameter Units.PerUnit frequencyScale = system.frequency/Constants.designFrequency;
end Rated;
