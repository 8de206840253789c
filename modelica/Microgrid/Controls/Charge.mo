within Microgrid.Controls;
model Charge "Counts the charge of a store of energy"
  extends Icons.Block;
  parameter Units.PerUnit socStart(min = 0, max = 1) = 0.5 "State of charge at the start";
  input Real rate(unit = "1/s") = 0 "Share of the capacity that is stored in a second";
  Units.PerUnit soc(start = socStart, fixed = true) "State of charge"
    annotation(__Microgrid_stored = true);
equation
  der(soc) = rate;
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-50, -25}, {50, 25}}, lineColor = {0, 90, 160}),
      Rectangle(extent = {{-50, -25}, {10, 25}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<pre>
d(soc)/dt = rate
</pre>
<p>The charge starts at <code>socStart</code>, in a steady start too.</p>
</html>"));
end Charge;
