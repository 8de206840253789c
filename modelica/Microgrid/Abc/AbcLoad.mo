within Microgrid.Abc;
model AbcLoad "Constant impedance from each phase to the neutral: a resistor, or a resistor and an inductor in series"
  extends Interfaces.OnePort;
  extends Icons.Shunt;
  parameter Units.Resistance R(min = 0) = 25*(voltage/Constants.designVoltage)^2 "Resistance of the phases that state none"
    annotation(__Microgrid_typical = true, Dialog(group = "All phases"));
  parameter Units.Inductance L(min = 0) = 0 "Inductance of the phases that state none"
    annotation(__Microgrid_typical = true, Dialog(group = "All phases"));
  parameter Units.Resistance Ra(min = 0) = R "Resistance of phase a"
    annotation(Dialog(group = "By phase"));
  parameter Units.Resistance Rb(min = 0) = R "Resistance of phase b"
    annotation(Dialog(group = "By phase"));
  parameter Units.Resistance Rc(min = 0) = R "Resistance of phase c"
    annotation(Dialog(group = "By phase"));
  parameter Units.Inductance La(min = 0) = L "Inductance of phase a"
    annotation(Dialog(group = "By phase"));
  parameter Units.Inductance Lb(min = 0) = L "Inductance of phase b"
    annotation(Dialog(group = "By phase"));
  parameter Units.Inductance Lc(min = 0) = L "Inductance of phase c"
    annotation(Dialog(group = "By phase"));
  parameter Boolean inductive[3] = {La > 0, Lb > 0, Lc > 0} "Whether each current is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
protected
  final parameter Units.Resistance Rs[3] = {Ra, Rb, Rc} "Of each phase";
  final parameter Units.Inductance Ls[3] = {La, Lb, Lc} "Of each phase";
  Units.Current iL[3](each start = 0, fixed = inductive) = i;
equation
  for k in 1:3 loop
    assert(Rs[k] > 0 or Ls[k] > 0, "a phase has neither resistance nor inductance");
    if inductive[k] then
      Ls[k]*der(iL[k]) + Rs[k]*i[k] = v[k];
    else
      Rs[k]*i[k] = v[k];
    end if;
  end for;
  annotation(
    defaultComponentName = "load1",
    Icon(graphics = {
      Line(points = {{0, 60}, {0, -10}}, color = {0, 90, 160}),
      Polygon(points = {{-45, -10}, {45, -10}, {0, -90}, {-45, -10}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Text(extent = {{20, 20}, {90, 55}}, textString = "abc", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
L[k] di[k]/dt + R[k] i[k] = v[k]
</pre>
<p>Give an unloaded phase a large resistance.</p>
</html>"));
end AbcLoad;
