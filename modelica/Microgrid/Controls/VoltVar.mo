within Microgrid.Controls;
model VoltVar "Reactive power that opposes a deviation of the voltage"
  extends Interfaces.Rated;
  extends Icons.Block;
  parameter Units.PerUnit voltVarV[4](each min = 0) = {0.92, 0.98, 1.02, 1.08} "Voltages at the corners of the curve, rising, in per unit"
    annotation(Dialog(group = "Curve"));
  parameter Units.PerUnit voltVarQ[4](each min = -1, each max = 1) = {0.44, 0, 0, -0.44} "Reactive powers there, as shares of the rating"
    annotation(Dialog(group = "Curve"));
  parameter Units.Time voltVarTime(min = 1e-6) = 5 "Time to 90 % of a change"
    annotation(Dialog(group = "Curve"));
  input Units.PerUnit level = 1 "Voltage at the port, in per unit";
  input Units.ReactivePower consumed = 0 "What the coupling inductor takes on the way to the port";
  Interfaces.RealOutput y(unit = "var") "Added to the reactive power"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Units.ReactivePower Qv(start = 0, fixed = not system.steadyStart, nominal = rating) "Reactive power that the curve has asked for, after its lag";
protected
  Units.PerUnit curve = voltVarQ[1] + sum((voltVarQ[k + 1] - voltVarQ[k])*Functions.ramp(level, voltVarV[k], voltVarV[k + 1]) for k in 1:3);
equation
  assert(voltVarV[1] < voltVarV[2] and voltVarV[2] <= voltVarV[3] and voltVarV[3] < voltVarV[4], "the voltages of voltVarV must rise");
  voltVarTime/log(10)*der(Qv) = curve*rating + consumed - Qv;
  y = Qv;
initial equation
  if system.steadyStart then
    der(Qv) = 0;
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-60, 0}, {60, 0}}, color = {110, 110, 110}),
      Line(points = {{-60, 35}, {-40, 35}, {-12, 0}, {12, 0}, {40, -35}, {60, -35}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
voltVarTime/ln(10) d(Qv)/dt = rating curve(level) + consumed - Qv
</pre>
<p>The curve is straight between its corners, and flat outside them. It holds at the port.</p>
<p>The defaults are those of IEEE 1547-2018 for category B, as EPRI's OpenDER has them.</p>
</html>"));
end VoltVar;
