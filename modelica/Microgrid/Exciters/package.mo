within Microgrid;
package Exciters "Field supplies with their voltage regulators"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Line(points = {{-65, -45}, {-30, 15}, {10, 38}, {65, 45}}, color = {0, 0, 127}, smooth = Smooth.Bezier)}),
    Documentation(info = "<html>
<p>Parts for the <code>exciter</code> slot of <a href=\"modelica://Microgrid.Components.SynchronousMachine\">SynchronousMachine</a>.
A field voltage of 1 gives rated voltage on the air-gap line. A time constant of zero removes its state.</p>
</html>"));
end Exciters;
