within Microgrid.ThreePhase;
model Fault "A short circuit of any phases, to earth or between them, that clears at current zeros"
  extends Abc.Interfaces.OnePort;
  extends Interfaces.Switch;
  extends Icons.Shunt;
  parameter Units.Resistance R(min = 0) = 0 "Resistance from each faulted phase to the fault's star point; 0 for a bolted fault"
    annotation(__Microgrid_typical = true, Dialog(group = "Impedance"));
  parameter Boolean earth = count < 1.5 or count > 2.5 "Whether the star point is earthed; by default it is, but for two phases"
    annotation(__Microgrid_selector = true, __Microgrid_abc = "unbalanced", Dialog(group = "Phases"));
  parameter Units.Resistance Re(min = 0) = 0 "Resistance from the star point to earth"
    annotation(__Microgrid_abc = "unbalanced", Dialog(group = "Impedance"));
  parameter Units.PerUnit earthed = if earth then 1 else 0 "1 if the star point is earthed"
    annotation(__Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
protected
  Units.Voltage between[3] = v - {v[2], v[3], v[1]} "From these differences, no rounding can make a current to earth";
  Units.Voltage across[3] = if earthed > 0.5 then v - fill(Re*sum(i), 3) else ({conducts[2], conducts[3], conducts[1]} .* between
    - {conducts[3]*between[3], conducts[1]*between[1], conducts[2]*between[2]})/max(sum(conducts), 1) "From each phase to the star point";
equation
  assert(count + earthed > 1.5, "a fault needs two phases, or a phase and earth");
  assert(earthed > 0.5 or Re <= 0, "Re needs earth = true");
  stray*voltage*(lag*rate + i) + R*i = across;
  i = through;
  annotation(
    defaultComponentName = "fault",
    Icon(graphics = {
      Line(points = {{0, 60}, {-30, -5}, {30, 10}, {0, -60}}, color = {200, 40, 40}, thickness = 0.5),
      Polygon(points = {{-12, -88}, {-10, -48}, {16, -60}, {-12, -88}}, lineColor = {200, 40, 40}, fillColor = {200, 40, 40}, fillPattern = FillPattern.Solid),
      Line(points = {{-45, -92}, {25, -92}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
R i[k] = v[k] - star while a phase conducts, and else i[k] = 0
star = Re sum(i) with earth, and else sum(i) = 0
</pre>
<p>Between two phases the resistance is therefore 2 R. In a case, give it <code>connected = false</code>, and let events
connect and disconnect it. Each phase then clears at the next zero of its current.</p>
</html>"));
end Fault;
