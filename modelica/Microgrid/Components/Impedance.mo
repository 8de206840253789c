within Microgrid.Components;
model Impedance "A fixed series impedance, whose resistance and reactance may be negative"
  extends Interfaces.TwoPort;
  extends Interfaces.TwoFidelities;
  extends Icons.Series;
  parameter Units.ApparentPower rating(min = 0) = 0 "Rated power, for warnings and per-unit values; 0 for none"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Units.Resistance R = 0.23*(voltage/Constants.designVoltage)^2 "Resistance, per phase"
    annotation(Dialog(group = "Impedance"));
  parameter Units.Resistance X = 0.1*(voltage/Constants.designVoltage)^2 "Reactance, per phase; negative for a series capacitor"
    annotation(Dialog(group = "Impedance"));
equation
  assert(R^2 + X^2 > 0, "R and X are both zero. Join the buses with a Breaker");
  i = Functions.divide(v, R, X);
  annotation(
    defaultComponentName = "impedance1",
    Icon(graphics = {
      Line(points = {{-70, 0}, {70, 0}}, color = {0, 90, 160}),
      Rectangle(extent = {{-45, -22}, {45, 22}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-40, -20}, {40, 20}}, textString = "Z", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
(R + j X) i = v
</pre>
<p>It stands for what a load flow may hold and a <a href=\"modelica://Microgrid.Components.Line\">Line</a> cannot be: a series
capacitor, a branch of a reduced network, or a winding in the star equivalent of a transformer. It has no states, and its reactance
does not change with the frequency. So it is meant for rms, and has no resonance with the inductances beside it.</p>
</html>"));
end Impedance;
