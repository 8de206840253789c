within Microgrid.Filters;
model RectifierFilter "The LCL filter of a rectifier, whose currents flow towards the bridge"
  extends Interfaces.Rated;
  extends Interfaces.TwoFidelities;
  extends Icons.Block;
  import Microgrid.Functions.j;
  parameter Units.Inductance Lf(min = 1e-12) = 2.3e-3*impedanceScale/frequencyScale "Filter inductance, per phase"
    annotation(Dialog(group = "Circuit"));
  parameter Units.Resistance rf(min = 0) = 0.1*impedanceScale "Resistance of the filter inductor, per phase"
    annotation(Dialog(group = "Circuit"));
  parameter Units.Capacitance Cf(min = 1e-15) = 8.8e-6/(impedanceScale*frequencyScale) "Filter capacitance, per phase in star"
    annotation(Dialog(group = "Circuit"));
  parameter Units.Inductance Lc(min = 1e-12) = 0.93e-3*impedanceScale/frequencyScale "Coupling inductance, per phase"
    annotation(Dialog(group = "Circuit"));
  parameter Units.Resistance rc(min = 0) = 0.03*impedanceScale "Resistance of the coupling inductor, per phase"
    annotation(Dialog(group = "Circuit"));
  Interfaces.RealInput w(unit = "rad/s") "Speed of the rectifier's frame"
    annotation(Placement(transformation(origin = {0, 110}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  Interfaces.RealInput vi[2](each unit = "V") "Bridge voltage"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealInput vg[2](each unit = "V") "Bus voltage, in the rectifier's frame"
    annotation(Placement(transformation(origin = {110, 0}, extent = {{-10, -10}, {10, 10}}, rotation = 180)));
  Interfaces.RealOutput il[2](each unit = "A") "Current into the bridge"
    annotation(Placement(transformation(origin = {-60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  Interfaces.RealOutput ig[2](each unit = "A") "Current from the bus"
    annotation(Placement(transformation(origin = {60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  Units.Current ild(start = 0, fixed = not (rms or system.steadyStart), nominal = current) "Current into the bridge, d";
  Units.Current ilq(start = 0, fixed = not (rms or system.steadyStart), nominal = current) "Current into the bridge, q";
  Units.Voltage vcd(start = voltage, fixed = not (rms or system.steadyStart), nominal = voltage) "Capacitor voltage, d";
  Units.Voltage vcq(start = 0, fixed = not (rms or system.steadyStart), nominal = voltage) "Capacitor voltage, q";
  Units.Current igd(start = 0, fixed = not (rms or system.steadyStart), nominal = current) "Current from the bus, d";
  Units.Current igq(start = system.omegaNominal*Cf*voltage, fixed = not (rms or system.steadyStart), nominal = current) "Current from the bus, q";
protected
  Units.Voltage vc[2] = {vcd, vcq} "Capacitor voltage";
equation
  il = {ild, ilq};
  ig = {igd, igq};
  if rms then
    vi = vc - rf*il - system.omegaNominal*Lf*j(il);
    ig = il + system.omegaNominal*Cf*j(vc);
    vc = Functions.divide(vg - rc*il - system.omegaNominal*Lc*j(il), 1 - system.omegaNominal^2*Lc*Cf, system.omegaNominal*Cf*rc);
  else
    Lf*(der({ild, ilq}) + w*j(il)) + rf*il = vc - vi;
    Cf*(der({vcd, vcq}) + w*j(vc)) = ig - il;
    Lc*(der({igd, igq}) + w*j(ig)) + rc*ig = vg - vc;
  end if;
initial equation
  if system.steadyStart and not rms then
    der({ild, ilq}) = zeros(2);
    der({vcd, vcq}) = zeros(2);
    der({igd, igq}) = zeros(2);
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-75, 25}, {75, 25}}, color = {0, 90, 160}),
      Rectangle(extent = {{-60, 15}, {-15, 35}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Rectangle(extent = {{15, 15}, {60, 35}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Line(points = {{0, 25}, {0, -8}}, color = {0, 90, 160}),
      Line(points = {{-20, -8}, {20, -8}}, color = {0, 90, 160}),
      Line(points = {{-20, -20}, {20, -20}}, color = {0, 90, 160}),
      Line(points = {{0, -20}, {0, -45}}, color = {0, 90, 160}),
      Text(extent = {{35, -95}, {85, -70}}, textString = "ig", textColor = {110, 110, 110}),
      Text(extent = {{-85, -95}, {-35, -70}}, textString = "il", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<pre>
Lf (d(il)/dt + j w il) + rf il = vc - vi
Cf (d(vc)/dt + j w vc) = ig - il
Lc (d(ig)/dt + j w ig) + rc ig = vg - vc
</pre>
<p>At rms the derivatives are zero, and w is the nominal speed. The defaults follow
<a href=\"modelica://Microgrid.UsersGuide.References\">Bottrell (2014)</a>.</p>
</html>"));
end RectifierFilter;
