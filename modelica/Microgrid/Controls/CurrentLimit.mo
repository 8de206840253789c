within Microgrid.Controls;
model CurrentLimit "Shortens the current reference to a limit, and keeps its direction"
  extends Interfaces.Limiter;
  parameter Units.PerUnit Imax(min = 1e-3) = 1.2 "Largest bridge current, as a share of the rated current"
    annotation(Dialog(group = "Limit"), __Microgrid_limit = "upper");
equation
  ilLimited = Functions.shorten(ilRef, Imax*current);
  annotation(
    Icon(graphics = {
      Line(points = {{-60, 0}, {60, 0}}, color = {110, 110, 110}),
      Line(points = {{0, -45}, {0, 45}}, color = {110, 110, 110}),
      Line(points = {{-60, -30}, {-30, -30}, {30, 30}, {60, 30}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
ilLimited = ilRef min(1, Imax current/|ilRef|)
</pre>
<p>It limits the reference, so the current itself overshoots as far as the current loop does. The bridge current
includes the filter capacitor's. The anti-wind-up is in the integrators that ask for the current: see
<a href=\"modelica://Microgrid.Controls.VoltageLoop\">VoltageLoop</a>.</p>
</html>"));
end CurrentLimit;
