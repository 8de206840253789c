within Microgrid.Filters;
model LCFilter "Series inductor and shunt capacitor"
  extends Interfaces.Filter(final emtOnly = false);
  import Microgrid.Functions.j;
  parameter Units.Resistance rf(min = 0) = 0.1*impedanceScale "Resistance of the filter inductor, per phase"
    annotation(Dialog(group = "Circuit"));
  Units.Current ild(start = 0, fixed = not (rms or system.steadyStart), nominal = current) "Bridge current, d";
  Units.Current ilq(start = system.omegaNominal*Cf*voltage, fixed = not (rms or system.steadyStart), nominal = current) "Bridge current, q";
  Units.Voltage vod(start = voltage, fixed = not (rms or system.steadyStart), nominal = voltage) "Capacitor voltage, d";
  Units.Voltage voq(start = 0, fixed = not (rms or system.steadyStart), nominal = voltage) "Capacitor voltage, q";
equation
  il = {ild, ilq};
  vo = {vod, voq};
  if rms then
    Lf*system.omegaNominal*j(il) + rf*il = vi - vo;
    Cf*system.omegaNominal*j(vo) = il - io;
  else
    Lf*(der({ild, ilq}) + w*j(il)) + rf*il = vi - vo;
    Cf*(der({vod, voq}) + w*j(vo)) = il - io;
  end if;
initial equation
  if system.steadyStart and not rms then
    der({ild, ilq}) = zeros(2);
    der({vod, voq}) = zeros(2);
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-75, 25}, {75, 25}}, color = {0, 90, 160}),
      Rectangle(extent = {{-55, 13}, {5, 37}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Line(points = {{40, 25}, {40, -8}}, color = {0, 90, 160}),
      Line(points = {{20, -8}, {60, -8}}, color = {0, 90, 160}),
      Line(points = {{20, -20}, {60, -20}}, color = {0, 90, 160}),
      Line(points = {{40, -20}, {40, -45}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
Lf (d(il)/dt + j w il) + rf il = vi - vo
Cf (d(vo)/dt + j w vo) = il - io
</pre>
<p>At rms the derivatives are zero, and w is the nominal speed. The start values are those at no load. The defaults follow
<a href=\"modelica://Microgrid.UsersGuide.References\">Pogaku, Prodanovic and Green (2007)</a>.</p>
</html>"));
end LCFilter;
