within Microgrid.Controls;
model PV "A photovoltaic array, whose power follows the irradiance"
  extends Interfaces.DcSide(final bounded = true, final harvesting = true,
    final bridgeMost = (1 - curtailment)*available, final bridgeLeast = 0);
  parameter Units.Power Ppeak(min = 0) = rating "Power of the array at 1000 W/m2"
    annotation(Dialog(group = "Array"));
  parameter Units.Irradiance irradiance(min = 0) = 1000 "Irradiance in the plane of the array"
    annotation(Dialog(group = "Array"));
  parameter Units.PerUnit curtailment(min = 0, max = 1) = 0 "Share of the available power that is left unused"
    annotation(Dialog(group = "Array"));
  Units.Power available = Ppeak*irradiance/standardIrradiance "Power at the array's best operating point";
  Units.Power pBridge = vi*il "Power into the bridge";
protected
  constant Units.Irradiance standardIrradiance = 1000;
equation
  vi = viRef;
  annotation(
    Icon(graphics = {
      Polygon(points = {{-60, -30}, {-35, 30}, {60, 30}, {35, -30}, {-60, -30}}, lineColor = {0, 90, 160}),
      Line(points = {{-47, 0}, {47, 0}}, color = {0, 90, 160}),
      Line(points = {{-12, -30}, {12, 30}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
available   = Ppeak irradiance/(1000 W/m2)
bridgeMost  = (1 - curtailment) available
bridgeLeast = 0
vi = viRef
</pre>
<p>The inverter's <a href=\"modelica://Microgrid.Controls.PowerLimit\">PowerLimit</a> keeps the bridge's power between
these two bounds. Under <a href=\"modelica://Microgrid.Controls.GridFollowing\">GridFollowing</a>, P0 is the rating by
default, so the inverter delivers what is available, and a lower P0 caps that.</p>
<p>The tracking of the best operating point is ideal, and temperature has no effect. While the control follows a fall in
irradiance, the bridge draws more than is available, as it would from a dc link.</p>
</html>"));
end PV;
