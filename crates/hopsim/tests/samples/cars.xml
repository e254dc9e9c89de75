<?xml version="1.0" encoding="UTF-8"?>
<!-- Two cars, of which one leaves early -->
<fcd-export>
    <timestep time="0.00">
        <vehicle id="east.0" x="1000.50" y="4.80" speed="10.00"/>
        <vehicle id="west.0" x="900.00" y="1.60" speed="12.25"/>
    </timestep>
    <timestep time="10.00">
        <vehicle id="east.0" x="1100.50" y="4.80" speed="10.00"/>
        <vehicle id="west.0" x="777.50" y="1.60" speed="12.25"/>
    </timestep>
    <timestep time="20.00">
        <vehicle id="east.0" x="1200.50" y="4.80" speed="10.00"/>
    </timestep>
</fcd-export>
