within Microgrid.ThreePhase;
model Load "Constant impedance, in wye or in delta, on one, two or three phases"
  extends Interfaces.Branches;
  extends Icons.Shunt;
  parameter Units.Power P(min = 0) = 5808 "Active power at rated voltage, instead of R and L. For a net load that changes sign, use a PowerSource, whose P counts as delivered"
    annotation(__Microgrid_typical = true, __Microgrid_sizing = true, Dialog(group = "By power"));
  parameter Units.ReactivePower Q(min = 0) = 0 "Reactive power at rated voltage, instead of R and L. For a leading load, add a Capacitor or use a PowerLoad"
    annotation(__Microgrid_typical = true, __Microgrid_sizing = true, Dialog(group = "By power"));
  parameter Units.Resistance R(min = 0) = branches*branchVoltage^2*max(P, 1e-30 - Q)/(max(P, 1e-30 - Q)^2 + Q^2) "Resistance, of each branch"
    annotation(__Microgrid_typical = true, Dialog(group = "By impedance"));
  parameter Units.Resistance X(min = 0) = branches*branchVoltage^2*Q/(max(P, 1e-30 - Q)^2 + Q^2) "Reactance at nominal frequency, instead of L"
    annotation(__Microgrid_sizing = true, Dialog(group = "By impedance"));
  parameter Units.Inductance L(min = 0) = X/system.omegaNominal "Inductance, of each branch"
    annotation(__Microgrid_typical = true, Dialog(group = "By impedance"));
  parameter Boolean inductive = L > 0 "Whether the currents are states" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  Units.Current iBranch[3](each start = 0, each fixed = inductive) "Current of each branch";
protected
  constant Units.Resistance openCircuit = 1e20 "A larger R passes no current at all";
equation
  assert(R > 0 or L > 0, "R and L are both zero");
  through = used .* iBranch;
  if inductive then
    der(iBranch) = (across - R*through)/L - vanishing*(iBranch - through);
  else
    iBranch = if noEvent(R > openCircuit) then zeros(3) else across/R;
  end if;
  annotation(
    defaultComponentName = "load1",
    Icon(graphics = {
      Line(points = {{0, 60}, {0, -10}}, color = {0, 90, 160}),
      Polygon(points = {{-45, -10}, {45, -10}, {0, -90}, {-45, -10}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<pre>
L di/dt + R i = v, in each branch
</pre>
<p><code>P</code> and <code>Q</code> are those of all branches together, which share them equally. <code>R</code>,
<code>X</code> and <code>L</code> are those of each.</p>
</html>"));
end Load;
