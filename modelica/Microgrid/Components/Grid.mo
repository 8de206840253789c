within Microgrid.Components;
model Grid "A voltage source behind the impedance of its short-circuit power, or ideal"
  extends Interfaces.GridForming(final stiff = true);
  extends Interfaces.TwoFidelities;
  extends Icons.Shunt;
  import Microgrid.Functions.{divide, j, rotate};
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
  parameter Boolean ideal = not (R > 0 or L > 0) "Whether it fixes its bus's voltage" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  parameter Boolean inductive = L > 0 and not rms "Whether the current is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  Units.Current iD(start = 0, fixed = inductive and not system.steadyStart) = i[1] "Current into the port, d";
  Units.Current iQ(start = 0, fixed = inductive and not system.steadyStart) = i[2] "Current into the port, q";
protected
  Units.Voltage e[2] = rotate({V, 0}, delta + phase);
equation
  w = 2*Constants.pi*f;
  if ideal then
    v = e;
  elseif inductive then
    L*(der({iD, iQ}) + system.omega*j(i)) + R*i = v - e;
  else
    i = divide(v - e, R, system.omegaNominal*L);
  end if;
initial equation
  if inductive and system.steadyStart then
    der({iD, iQ}) = zeros(2);
  end if;
  annotation(
    Icon(graphics = {
      Ellipse(extent = {{-75, -90}, {75, 60}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-50, -15}, {-25, 55}, {0, -15}, {25, -85}, {50, -15}}, color = {0, 90, 160}, smooth = Smooth.Bezier)}),
    Documentation(info = "<html>
<pre>
w = 2 pi f
e = V exp(j (delta + phase))
emt:  L (di/dt + j system.omega i) + R i = v - e
rms:  (R + j omegaNominal L) i = v - e
</pre>
<p>Give <code>Ssc</code> and <code>XR</code>, or <code>R</code> with <code>X</code> or <code>L</code>. With none of
them the source is ideal: directly on that,
<a href=\"modelica://Microgrid.Components.DroopInverter\">DroopInverter</a> with its defaults is unstable.
In a system drawn in Modelica, bind <code>system.omega</code> to its <code>w</code>.</p>
</html>"));
end Grid;
