within Microgrid.Components;
model PowerLoad "Constant power within a bandwidth, and a constant admittance above it"
  extends Interfaces.OnePort;
  extends Interfaces.TwoFidelities;
  extends Icons.Shunt;
  import Microgrid.Functions.j;
  parameter Units.Power P = 5808 "Active power consumed; negative while it feeds in"
    annotation(__Microgrid_typical = true, Dialog(group = "Power"));
  parameter Units.ReactivePower Q = 0 "Reactive power consumed"
    annotation(__Microgrid_typical = true, Dialog(group = "Power"));
  parameter Units.AngularVelocity wc(min = 1e-6) = system.omegaNominal/5 "Bandwidth with which it restores its power"
    annotation(Dialog(group = "Response"));
  parameter Units.Voltage Vmin(min = 1e-3) = voltage/2 "Voltage below which its current falls with the voltage"
    annotation(Dialog(group = "Response"));
  Units.PerUnit u(start = 1, fixed = not system.steadyStart) "Square of the per-unit voltage, filtered";
  Units.PerUnit undervoltage = (Vmin/voltage)^2 - u "Positive while it cannot hold its power"
    annotation(__Microgrid_undervoltage = true);
equation
  der(u) = wc*(v*v/voltage^2 - u);
  i = (P*v - Q*j(v))/max(u*voltage^2, Vmin^2);
initial equation
  if system.steadyStart then
    der(u) = 0;
  end if;
  annotation(
    defaultComponentName = "load1",
    Icon(graphics = {
      Line(points = {{0, 60}, {0, 20}}, color = {0, 90, 160}),
      Polygon(points = {{-65, 20}, {65, 20}, {0, -90}, {-65, 20}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-32, -35}, {32, 10}}, textString = "PQ", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
du/dt = wc (|v|^2/voltage^2 - u)
i = (P - j Q) v/max(u voltage^2, Vmin^2)
</pre>
<p>It meets a sudden change of voltage as an admittance, and then returns to <code>P</code> and <code>Q</code> at the
rate <code>wc</code>. Below <code>Vmin</code> it stays an admittance, so that it rides through a fault. It is the
same at both fidelities.</p>
<p>With a negative <code>P</code> it is a negative conductance at first. At emt that is unstable behind an inductance:
use a <a href=\"modelica://Microgrid.Components.PowerSource\">PowerSource</a> there, which takes either sign.</p>
</html>"));
end PowerLoad;
