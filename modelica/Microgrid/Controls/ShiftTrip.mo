within Microgrid.Controls;
model ShiftTrip "Trips a grid-forming inverter whose power limit has moved its speed too far"
  extends Icons.Block;
  parameter Units.PerUnit shiftMax(min = 1e-6) = 0.1 "Lasting shift of the speed at which the inverter trips, in per unit"
    annotation(Dialog(group = "Limits"));
  input Units.PerUnit shift = 0 "The lasting shift of the speed";
  Units.PerUnit overloaded = noEvent(abs(shift)) - shiftMax "Positive while it trips"
    annotation(__Microgrid_trip = "itself");
  annotation(
    Icon(graphics = {Line(points = {{-60, 0}, {-25, 0}, {20, 30}}, color = {0, 90, 160}), Line(points = {{25, 0}, {60, 0}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
overloaded = |shift| - shiftMax
</pre>
<p>A <a href=\"modelica://Microgrid.Controls.PowerLimit\">PowerLimit</a> integrates the power beyond its bound. So the
inverter trips once it has delivered shiftMax TiLimit/KpLimit times its rating beyond that bound, in J.</p>
</html>"));
end ShiftTrip;
