"use strict";
// The map that all pages share: a canvas that can be panned and zoomed. Coordinates are metres,
// with y to the north. This file is a template, which joins the parts in view/.

{% include "view/packing.js" %}

{% include "view/backdrop.js" %}

{% include "view/names.js" %}

{% include "view/camera.js" %}

{% include "view/gestures.js" %}

{% include "view/canvas.js" %}

{% include "view/pictures.js" %}
