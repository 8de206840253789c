within Microgrid.Components;
model Breaker "A closed switch without impedance, which a case opens and closes"
  extends Interfaces.TwoPort;
  extends Interfaces.TwoFidelities;
  extends Icons.Series;
  parameter Units.Time clearing(min = 0, max = 1) = if rms then 0 else 0.5/system.frequency "Time in which its current dies away when a run disconnects it"
    annotation(__Microgrid_clearing = true, Dialog(group = "Opening"));
equation
  v = zeros(2);
  annotation(
    defaultComponentName = "breaker1",
    Icon(graphics = {
      Line(points = {{-70, 0}, {-40, 0}, {40, 22}}, color = {0, 90, 160}),
      Line(points = {{40, 0}, {70, 0}}, color = {0, 90, 160}),
      Line(points = {{30, -10}, {50, 10}}, color = {0, 90, 160}),
      Line(points = {{30, 10}, {50, -10}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
v = 0
</pre>
<p>An open breaker is one that is not connected. A real one interrupts each phase at a zero of its current, which a
balanced model does not have. So pyharness lets the current of an opened breaker die away in the time
<code>clearing</code>, instead of chopping it. The equations do not use that parameter.</p>
</html>"));
end Breaker;
