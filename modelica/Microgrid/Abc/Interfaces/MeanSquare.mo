within Microgrid.Abc.Interfaces;
model MeanSquare "The square of each phase's rms value, through two lags"
  extends Icons.Block;
  parameter Units.Frequency f(min = 1e-3) = 25 "Corner of each lag";
  parameter Real size(unit = "") = 1 "A typical rms value of x, in the unit of x";
  input Real x[3] = zeros(3) "What is measured";
  output Real square[3] = size^2*second;
protected
  Real first[3](each start = 0, each fixed = true) "Per unit, so that a tolerance means the same at any size";
  Real second[3](each start = 0, each fixed = true);
equation
  der(first) = 2*Constants.pi*f*(x.*x/size^2 - first);
  der(second) = 2*Constants.pi*f*(first - second);
  annotation(
    Icon(graphics = {Text(extent = {{-60, -35}, {60, 35}}, textString = "rms", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
square = x^2/(1 + s/(2 pi f))^2
</pre>
<p>It is a filter, not a sliding window. With f at half the signal's frequency, the rms value ripples by 3 %.</p>
</html>"));
end MeanSquare;
