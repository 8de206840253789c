within Microgrid.Interfaces;
connector Port "Balanced three-phase terminal in the common frame; power-invariant, and q leads d"
  Units.Voltage v[2] "Voltage {d, q}; its length is the line-to-line rms value";
  flow Units.Current i[2] "Current {d, q} into the component; its length is sqrt(3) times the rms value";
  annotation(
    Icon(graphics = {Ellipse(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid)}),
    Diagram(graphics = {
      Ellipse(extent = {{-40, -40}, {40, 40}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Text(extent = {{-150, 50}, {150, 110}}, textString = "%name", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>Connected ports have the same voltage, and their currents sum to zero. The three-phase power into a port is</p>
<pre>
p = v[1] i[1] + v[2] i[2]
q = v[2] i[1] - v[1] i[2]
</pre>
</html>"));
end Port;
