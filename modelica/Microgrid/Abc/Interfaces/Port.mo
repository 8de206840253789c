within Microgrid.Abc.Interfaces;
connector Port "Four-wire terminal in instantaneous values; the neutral carries the sum of the currents back"
  Units.Voltage v[3] "Voltages of the phases a, b and c over the neutral";
  flow Units.Current i[3] "Currents of the phases into the component";
  annotation(
    Icon(graphics = {Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid)}),
    Diagram(graphics = {
      Rectangle(extent = {{-40, -40}, {40, 40}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Text(extent = {{-150, 50}, {150, 110}}, textString = "%name", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>Connected ports have the same voltages, and their currents sum to zero. There is no path through the earth.</p>
</html>"));
end Port;
