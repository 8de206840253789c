within Microgrid.Components;
model PowerSource "Delivers constant power, as a current that a phase-locked loop keeps in step with its bus"
  extends Interfaces.OnePort(final generator = true);
  extends Interfaces.TwoFidelities;
  extends Icons.Shunt;
  import Microgrid.Functions.rotate;
  parameter Units.Power P = 5000 "Active power delivered"
    annotation(__Microgrid_typical = true, Dialog(group = "Power"));
  parameter Units.ReactivePower Q = 0 "Reactive power delivered"
    annotation(__Microgrid_typical = true, Dialog(group = "Power"));
  parameter Units.AngularVelocity wc(min = 1e-6) = system.omegaNominal/5 "Bandwidth with which it follows the voltage's angle and size"
    annotation(Dialog(group = "Response"));
  parameter Units.Voltage Vmin(min = 1e-3) = voltage/2 "Voltage below which its current falls with the voltage"
    annotation(Dialog(group = "Response"));
  Units.Angle delta(start = 0, fixed = not system.steadyStart) "Angle of its own frame ahead of the common frame"
    annotation(__Microgrid_angle = true);
  Units.AngularVelocity w(start = system.omegaNominal, fixed = not system.steadyStart) "Speed that the loop has locked on";
  Units.PerUnit u(start = 1, fixed = not system.steadyStart) "Per-unit voltage along its own d axis, filtered";
  Units.PerUnit undervoltage = (Vmin/voltage)^2 - u^2 "Positive while it cannot hold its power"
    annotation(__Microgrid_undervoltage = true);
protected
  Units.PerUnit seen[2] = rotate(v, -delta)/voltage;
equation
  der(delta) = w + 2*wc*seen[2] - system.omega;
  der(w) = wc^2*seen[2];
  der(u) = wc*(seen[1] - u);
  i = rotate({-P, Q}, delta)*u*voltage/max((u*voltage)^2, Vmin^2);
initial equation
  if system.steadyStart then
    der({delta, w, u}) = zeros(3);
  end if;
  annotation(
    defaultComponentName = "source1",
    Icon(graphics = {
      Ellipse(extent = {{-75, -90}, {75, 60}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-50, -50}, {50, 20}}, textString = "PQ", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
vd + j vq = exp(-j delta) v/voltage
d(delta)/dt = w + 2 wc vq - system.omega
dw/dt = wc^2 vq
du/dt = wc (vd - u)
i = -exp(j delta) (P - j Q) u voltage/max((u voltage)^2, Vmin^2)
</pre>
<p>It stands for a converter of which only the power is known, such as a static generator of a load flow. It has no
filter and no current loop, and cannot feed an island. It is the same at both fidelities.</p>
</html>"));
end PowerSource;
