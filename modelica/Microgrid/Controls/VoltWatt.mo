within Microgrid.Controls;
model VoltWatt "A cap on the active power that falls as the voltage rises"
  extends Interfaces.Rated;
  extends Icons.Block;
  parameter Units.PerUnit voltWattV[2](each min = 0) = {1.06, 1.1} "Voltages at the corners of the curve, rising, in per unit"
    annotation(Dialog(group = "Curve"));
  parameter Units.PerUnit voltWattP[2](each min = -1) = {1, 0} "Caps there, as shares of the rating"
    annotation(Dialog(group = "Curve"));
  parameter Units.Time voltWattTime(min = 1e-6) = 10 "Time to 90 % of a change"
    annotation(Dialog(group = "Curve"));
  input Units.PerUnit level = 1 "Voltage at the port, in per unit";
  Interfaces.RealOutput y(unit = "W") "Cap on the active power"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Units.Power Pv(start = voltWattP[1]*rating, fixed = not system.steadyStart, nominal = rating) "Cap that the curve has asked for, after its lag";
protected
  Units.PerUnit curve = voltWattP[1] + (voltWattP[2] - voltWattP[1])*Functions.ramp(level, voltWattV[1], voltWattV[2]);
equation
  assert(voltWattV[1] < voltWattV[2], "the voltages of voltWattV must rise");
  voltWattTime/log(10)*der(Pv) = curve*rating - Pv;
  y = Pv;
initial equation
  if system.steadyStart then
    der(Pv) = 0;
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-60, 0}, {60, 0}}, color = {110, 110, 110}),
      Line(points = {{-60, 40}, {10, 40}, {40, 0}, {60, 0}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
voltWattTime/ln(10) d(Pv)/dt = rating curve(level) - Pv
</pre>
<p>The curve is straight between its corners, and flat outside them.</p>
<p>The defaults are those of IEEE 1547-2018, as EPRI's OpenDER has them.</p>
</html>"));
end VoltWatt;
