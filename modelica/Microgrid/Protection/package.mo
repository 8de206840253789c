within Microgrid;
package Protection "Relays, and the blocks that they are made of"
  extends Icons.Package;
  type Curve = enumeration(
      standard "Standard inverse: k = 0.14 s, alpha = 0.02",
      very "Very inverse: k = 13.5 s, alpha = 1",
      extreme "Extremely inverse: k = 80 s, alpha = 2",
      long "Long-time inverse: k = 120 s, alpha = 1") "The inverse-time curves of IEC 60255";
  annotation(
    Icon(graphics = {Line(points = {{-60, 60}, {-50, 10}, {-25, -25}, {15, -42}, {65, -48}}, color = {0, 90, 160}, smooth = Smooth.Bezier)}),
    Documentation(info = "<html>
<p>A relay decides, and its variable <code>trip</code> is then positive. In a case, pyharness opens the devices that
the relay's key <code>trips</code> names. In a system that is drawn in Modelica, let <code>trip</code> work a switch.</p>
</html>"));
end Protection;
