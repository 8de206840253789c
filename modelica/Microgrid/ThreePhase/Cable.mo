within Microgrid.ThreePhase;
model Cable "A pi section of one, two or three coupled phases"
  extends Interfaces.Conductors;
  extends Icons.Series;
  parameter Units.Capacitance C(min = 1e-18) = 0.3e-6 "Capacitance of the whole length, per phase"
    annotation(__Microgrid_sizing = true, Dialog(group = "Positive sequence"));
  parameter Real G(unit = "S", min = 0) = 0 "Conductance to earth of the whole length, per phase"
    annotation(Dialog(group = "Positive sequence"));
  parameter Units.Capacitance C0(min = 1e-18) = C "Zero-sequence capacitance of the whole length"
    annotation(__Microgrid_sizing = true, __Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.Capacitance Cmatrix[3, 3] = {{Cs, Cm, Cm}, {Cm, Cs, Cm}, {Cm, Cm, Cs}} "Nodal capacitances of the whole length, instead of C and C0"
    annotation(__Microgrid_abc = "unbalanced", Dialog(group = "By phase"));
  Units.Voltage v_from[3](each start = 0, each fixed = true, each nominal = voltage) = port_from.v "Voltages at the from end";
  Units.Voltage v_to[3](each start = 0, each fixed = true, each nominal = voltage) = port_to.v "Voltages at the to end";
protected
  final parameter Units.Capacitance Cs = (C0 + 2*C)/3 "Self";
  final parameter Units.Capacitance Cm = (C0 - C)/3 "Mutual";
  final parameter Real elastance[3, 3] = 2*Interfaces.inverse(Cmatrix, present) "Of each end";
  final parameter Boolean stores = Interfaces.definite(Cmatrix, present);
equation
  assert(stores, "its capacitances must be symmetric and positive definite");
  der(v_from) = elastance*(port_from.i - i - G/2*v_from) - vanishing*absent .* v_from;
  der(v_to) = elastance*(port_to.i + i - G/2*v_to) - vanishing*absent .* v_to;
  annotation(
    defaultComponentName = "cable1",
    Icon(graphics = {
      Line(points = {{-70, 0}, {70, 0}}, color = {0, 90, 160}),
      Rectangle(extent = {{-42, -16}, {42, 16}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Line(points = {{-60, 0}, {-60, -40}}, color = {0, 90, 160}),
      Line(points = {{-78, -40}, {-42, -40}}, color = {0, 90, 160}),
      Line(points = {{-78, -52}, {-42, -52}}, color = {0, 90, 160}),
      Line(points = {{60, 0}, {60, -40}}, color = {0, 90, 160}),
      Line(points = {{42, -40}, {78, -40}}, color = {0, 90, 160}),
      Line(points = {{42, -52}, {78, -52}}, color = {0, 90, 160}),
      Line(points = {{-60, -52}, {-60, -75}, {60, -75}, {60, -52}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
Lmatrix di/dt + Rmatrix i = v_from - v_to
Cmatrix/2 d(v_from)/dt + G/2 v_from = i_from - i
Cmatrix/2 d(v_to)/dt + G/2 v_to = i_to + i
</pre>
<p>A case joins only the phases that it has to its buses. In a system drawn in Modelica, it would earth the others.</p>
</html>"));
end Cable;
