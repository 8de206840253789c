within Microgrid.Interfaces;
partial model Rated "A part of an inverter, whose defaults keep their per-unit values at any rating"
  outer System system;
  parameter Units.ApparentPower rating(min = 1e-3) = Constants.designRating "Rated power, three-phase"
    annotation(Dialog(group = "Rating"));
  parameter Units.Voltage voltage(min = 1e-3) = system.voltage "Rated voltage, line-to-line rms"
    annotation(Dialog(group = "Rating"));
protected
  final parameter Units.Current current = rating/voltage "Length of the rated current {d, q}";
  final parameter Units.PerUnit powerScale = rating/Constants.designRating;
  final parameter Units.PerUnit voltageScale = voltage/Constants.designVoltage;
  final parameter Units.PerUnit impedanceScale = voltageScale^2/powerScale;
  final parameter Units.PerUnit frequencyScale = system.frequency/Constants.designFrequency;
  annotation(Documentation(info = "<html>
<p>Multiply a default of the design in <a href=\"modelica://Microgrid.Constants\">Constants</a> by the scales that
its unit calls for:</p>
<pre>
resistance     impedanceScale
inductance     impedanceScale/frequencyScale
capacitance    1/(impedanceScale frequencyScale)
rate           frequencyScale
</pre>
</html>"));
end Rated;
