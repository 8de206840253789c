within Microgrid.Components;
model Load "Constant impedance in star: a resistor, or a resistor and an inductor in series"
  extends Interfaces.OnePort;
  extends Interfaces.TwoFidelities;
  extends Icons.Shunt;
  import Microgrid.Functions.j;
  parameter Units.Power P(min = 0) = 5808 "Active power at rated voltage, instead of R and L. For a net load that changes sign, use a PowerSource, whose P counts as delivered, or at rms a PowerLoad"
    annotation(__Microgrid_typical = true, __Microgrid_sizing = true, Dialog(group = "By power"));
  parameter Units.ReactivePower Q(min = 0) = 0 "Reactive power at rated voltage, instead of R and L. For a leading load, add a Capacitor or use a PowerLoad"
    annotation(__Microgrid_typical = true, __Microgrid_sizing = true, Dialog(group = "By power"));
  parameter Units.Resistance R(min = 0) = voltage^2*max(P, 1e-30 - Q)/(max(P, 1e-30 - Q)^2 + Q^2) "Resistance, per phase"
    annotation(__Microgrid_typical = true, Dialog(group = "By impedance"));
  parameter Units.Resistance X(min = 0) = voltage^2*Q/(max(P, 1e-30 - Q)^2 + Q^2) "Reactance at nominal frequency, instead of L"
    annotation(__Microgrid_sizing = true, Dialog(group = "By impedance"));
  parameter Units.Inductance L(min = 0) = X/system.omegaNominal "Inductance, per phase"
    annotation(__Microgrid_typical = true, Dialog(group = "By impedance"));
  parameter Boolean inductive = L > 0 and not rms "Whether the current is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  Units.Current iD(start = 0, fixed = inductive and not system.steadyStart) = i[1] "Current, d";
  Units.Current iQ(start = 0, fixed = inductive and not system.steadyStart) = i[2] "Current, q";
protected
  constant Units.Resistance openCircuit = 1e20 "A larger R passes no current at all";
equation
  assert(R > 0 or L > 0, "R and L are both zero");
  if inductive then
    L*(der({iD, iQ}) + system.omega*j(i)) + R*i = v;
  elseif rms then
    i = if noEvent(R > openCircuit) then zeros(2) else Functions.divide(v, R, system.omegaNominal*L);
  else
    R*i = if noEvent(R > openCircuit) then zeros(2) else v;
  end if;
initial equation
  if inductive and system.steadyStart then
    der({iD, iQ}) = zeros(2);
  end if;
  annotation(
    defaultComponentName = "load1",
    Icon(graphics = {
      Line(points = {{0, 60}, {0, -10}}, color = {0, 90, 160}),
      Polygon(points = {{-45, -10}, {45, -10}, {0, -90}, {-45, -10}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<pre>
emt:  L (di/dt + j system.omega i) + R i = v
rms:  (R + j omegaNominal L) i = v
</pre>
<p>Give <code>P</code> and <code>Q</code>, or <code>R</code> with <code>X</code> or <code>L</code>. The powers only
size the impedance: what the load draws goes with the square of its voltage. With L = 0 it has no states.</p>
<p>With P = 0 and Q = 0 it is an open circuit. R is then that of 1e-30 W, so that it stays finite, and above 1e20 Ohm
the current is exactly zero.</p>
</html>"));
end Load;
