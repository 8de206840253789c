within Microgrid.ThreePhase;
model PowerLoad "Constant power or current in each branch, in wye or in delta, on one, two or three phases"
  extends Interfaces.Tracking;
  extends Icons.Shunt;
  parameter Units.Power P = 5808 "Active power consumed at rated voltage"
    annotation(__Microgrid_typical = true, Dialog(group = "Power"));
  parameter Units.ReactivePower Q = 0 "Reactive power consumed at rated voltage"
    annotation(__Microgrid_typical = true, Dialog(group = "Power"));
  parameter Units.PerUnit exponent(min = 0, max = 2) = 0 "The powers go with this power of the voltage: 0 for constant power, 1 for current, 2 for admittance"
    annotation(__Microgrid_abc = "connection", Dialog(group = "Power"));
  parameter Units.Voltage Vmax(min = 1e-3) = 10*voltage "Voltage above which it is an admittance, line-to-line"
    annotation(__Microgrid_abc = "connection", Dialog(group = "Response"));
  parameter Units.Voltage Vlow(min = 0) = 0 "Voltage below which it is its rated admittance, line-to-line; 0 for none"
    annotation(__Microgrid_abc = "connection", Dialog(group = "Response"));
  Units.PerUnit undervoltage = ((if Vlow > 0 then Vlow else Vmin)/voltage)^2 - lowest "Positive while it cannot hold its power"
    annotation(__Microgrid_undervoltage = true);
protected
  final parameter Units.PerUnit low = Vlow/voltage;
  final parameter Units.PerUnit knee = Vmin/voltage;
  Units.PerUnit level[3] = {sqrt(max(square[k], max(low^2, 1e-12))) for k in 1:3};
  Units.PerUnit gain[3] "Each admittance, as a share of the rated one";
equation
  assert(Vlow < Vmin and Vmin < Vmax, "Vlow must be less than Vmin, and that than Vmax");
  consuming = Q/branchVoltage^2;
  for k in 1:3 loop
    gain[k] = if noEvent(level[k] < knee) then (low + (knee^(exponent - 1) - low)*(level[k] - low)/(knee - low))/level[k]
      else min(level[k], Vmax/voltage)^(exponent - 2);
  end for;
  through = used .* gain .* (P*across + Q*lagging)/(branches*branchVoltage^2);
  annotation(
    defaultComponentName = "load1",
    Icon(graphics = {
      Line(points = {{0, 60}, {0, 20}}, color = {0, 90, 160}),
      Polygon(points = {{-65, 20}, {65, 20}, {0, -90}, {-65, 20}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-32, -35}, {32, 10}}, textString = "PQ", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
S = (P + j Q) u^exponent, shared equally by the branches
</pre>
<p>u is a branch's rms voltage in per unit, as <a href=\"modelica://Microgrid.ThreePhase.Interfaces.Tracking\">Tracking</a>
measures it. So it meets a sudden change as an admittance, and draws a pure sine wave in a steady state. Below
<code>Vmin</code> its current falls in a straight line, to that of the rated admittance at <code>Vlow</code>. That is
the law of OpenDSS's load models 1, 2 and 5.</p>
</html>"));
end PowerLoad;
