// A still Qt Quick 3D scene, in which each shape has a texture of its own. It saves itself to the last argument.
import QtQuick
import QtQuick3D

Window {
    width: 160
    height: 160
    visible: true

    View3D {
        id: view
        anchors.fill: parent

        OrthographicCamera { z: 200 }
        DirectionalLight { eulerRotation.x: -20 }

        Repeater3D {
            model: 16

            Model {
                id: shape
                required property int index
                source: ["#Cone", "#Cube", "#Cylinder"][index % 3]
                position: Qt.vector3d(index % 4 * 40 - 60, Math.floor(index / 4) * 40 - 65, 0)
                scale: Qt.vector3d(0.25, 0.25, 0.25)
                eulerRotation: Qt.vector3d(25, 10 * index, 0)
                materials: PrincipledMaterial {
                    baseColorMap: Texture {
                        sourceItem: Rectangle {
                            width: 128 + 32 * shape.index
                            height: 256
                            color: Qt.hsla(shape.index / 16, 0.8, 0.5, 1)
                        }
                    }
                }
            }
        }
    }

    // The textures are themselves drawn, which takes the first frames.
    property int framesLeft: 3
    onFrameSwapped: {
        if (--framesLeft > 0)
            update()
        else if (framesLeft === 0)
            view.grabToImage(picture => Qt.exit(picture.saveToFile(Qt.application.arguments.slice(-1)[0]) ? 0 : 1))
    }
}
