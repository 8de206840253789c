within Microgrid.Abc;
package Limiters "For the slots of the four-wire inverter"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Line(points = {{-70, -40}, {-30, -40}, {30, 40}, {70, 40}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<p>The limiters of N. Bottrell, PhD thesis, Imperial College London, 2014, chapter 4. Each phase is limited by itself.
In every latch, the reset wins over the set. U, Vc, Y and Io are the rms values of u, vc, y and io, from
<a href=\"modelica://Microgrid.Abc.Interfaces.MeanSquare\">MeanSquare</a>.</p>
</html>"));
end Limiters;
