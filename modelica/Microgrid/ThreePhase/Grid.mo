within Microgrid.ThreePhase;
model Grid "A balanced voltage source behind its sequence impedances, or ideal"
  extends Abc.Interfaces.Source(final stiff = true, i(each start = 0, each fixed = inductive));
  extends Icons.Shunt;
  parameter Units.Voltage V(min = 0) = voltage "Voltage at no load, line-to-line rms"
    annotation(Dialog(group = "Source"));
  parameter Units.Frequency f(min = 1e-3) = system.frequency "Frequency"
    annotation(Dialog(group = "Source"));
  parameter Units.Angle phase(min = -6.2832, max = 6.2832) = 0 "Angle of the voltage ahead of its own frame"
    annotation(__Microgrid_phase = true, Dialog(group = "Source"));
  parameter Units.ApparentPower Ssc(min = 0) = 0 "Short-circuit power at rated voltage, instead of R and L; 0 for no impedance"
    annotation(__Microgrid_sizing = true, Dialog(group = "By short-circuit power"));
  parameter Units.PerUnit XR(min = 0) = 10 "Ratio X/R, instead of R and L"
    annotation(__Microgrid_sizing = true, Dialog(group = "By short-circuit power"));
  parameter Units.Resistance R(min = 0) = if Ssc > 0 then voltage^2/(Ssc*sqrt(1 + XR^2)) else 0 "Resistance, per phase"
    annotation(__Microgrid_typical = true, Dialog(group = "By impedance"));
  parameter Units.Resistance X(min = 0) = if Ssc > 0 then XR*voltage^2/(Ssc*sqrt(1 + XR^2)) else 0 "Reactance at nominal frequency, instead of L"
    annotation(__Microgrid_sizing = true, Dialog(group = "By impedance"));
  parameter Units.Inductance L(min = 0) = X/system.omegaNominal "Inductance, per phase"
    annotation(__Microgrid_typical = true, Dialog(group = "By impedance"));
  parameter Units.Resistance R0(min = 0) = R "Zero-sequence resistance, with three times that of its earthing"
    annotation(__Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.Resistance X0(min = 0) = system.omegaNominal*L "Zero-sequence reactance at nominal frequency, instead of L0"
    annotation(__Microgrid_sizing = true, __Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.Inductance L0(min = 0) = X0/system.omegaNominal "Zero-sequence inductance"
    annotation(__Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Boolean ideal = not (R > 0 or L > 0) "Whether it fixes its bus's voltages" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  parameter Boolean inductive = L > 0 "Whether the currents are states" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
protected
  Units.Voltage e[3] = sqrt(2/3)*V*cos(theta + fill(phase, 3));
  Units.Voltage v0 = sum(v)/3;
  Units.Current i0 = sum(i)/3;
equation
  assert(inductive == (L0 > 0), "L0 must be positive if L is, and else zero");
  assert(ideal or inductive or R0 > 0, "R0 and L0 are both zero");
  w = 2*Constants.pi*f;
  if ideal then
    v = e + fill(R0*i0, 3);
  elseif inductive then
    der(i) = (v - e - R*i - fill(v0 - R*i0, 3))/L + fill((v0 - R0*i0)/L0, 3);
  else
    i = (v - e - fill(v0, 3))/R + fill(v0/R0, 3);
  end if;
  annotation(
    Icon(graphics = {
      Ellipse(extent = {{-75, -90}, {75, 60}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-50, -15}, {-25, 55}, {0, -15}, {25, -85}, {50, -15}}, color = {0, 90, 160}, smooth = Smooth.Bezier)}),
    Documentation(info = "<html>
<pre>
w = 2 pi f
e[k] = sqrt(2/3) V cos(theta[k] + phase)
L di/dt + R i = v - e, in the positive and the negative sequence
L0 d(i0)/dt + R0 i0 = v0, in the zero sequence
</pre>
<p>Its star point is earthed. For one that is not, give a large <code>R0</code>.</p>
</html>"));
end Grid;
