within Microgrid.ThreePhase;
model PowerSource "Delivers constant power in each branch, as single-phase PV does"
  extends Interfaces.Tracking(final generator = true);
  extends Icons.Shunt;
  parameter Units.Power P = 5000 "Active power delivered"
    annotation(__Microgrid_typical = true, Dialog(group = "Power"));
  parameter Units.ReactivePower Q = 0 "Reactive power delivered"
    annotation(__Microgrid_typical = true, Dialog(group = "Power"));
  Units.PerUnit undervoltage = (Vmin/voltage)^2 - lowest "Positive while it cannot hold its power"
    annotation(__Microgrid_undervoltage = true);
equation
  consuming = -Q/branchVoltage^2;
  for k in 1:3 loop
    through[k] = -used[k]*(P*sqrt(2)*branchVoltage*x[k] + Q*lagging[k])/(branches*branchVoltage^2*max(square[k], (Vmin/voltage)^2));
  end for;
  annotation(
    defaultComponentName = "source1",
    Icon(graphics = {
      Ellipse(extent = {{-75, -90}, {75, 60}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-50, -50}, {50, 20}}, textString = "PQ", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
S = P + j Q, shared equally by the branches
</pre>
<p>Each current follows the fundamental of its branch's voltage, as
<a href=\"modelica://Microgrid.ThreePhase.Interfaces.Tracking\">Tracking</a> measures it. Below <code>Vmin</code> it
falls with the voltage. It has no filter and no current loop, and cannot feed an island.</p>
</html>"));
end PowerSource;
